"""What both engines share: settings, legs, executors, checkpoints, progress and when to stop."""
