"""The commands, as the command line declares them."""

import typer.main

from commands.cli import app

COMMANDS = typer.main.get_command(app).commands
