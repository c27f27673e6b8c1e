from ..cli.conftest import command as command
