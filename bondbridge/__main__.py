"""The command starts here, so that a collision of package names is reported as one."""

from app.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    main(prog_name="bondbridge")
