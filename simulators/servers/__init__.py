"""The links over which a simulated instrument is reached. All listen on 127.0.0.1 only."""
