"""Pictures of draws. Each is a small value that knows its layout, and draws itself."""
