"""The mathematics: no HTTP, no Redis, no files. Start at `engine.planning`."""
