"""Pictures of networks and schedules. Importing this loads matplotlib."""
