"""The interval and the alarm in fixed point."""
