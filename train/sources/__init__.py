"""Where a command's networks come from: `options` are read by `files`, and become `tasks`."""
