"""The commands, as the command line declares them."""

import typer.main

from commands.cli import app

PROGRAM = typer.main.get_command(app)
COMMANDS = PROGRAM.commands
