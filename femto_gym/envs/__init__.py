"""The environments: one simulator behind a single, a batched and a multi-agent face."""
