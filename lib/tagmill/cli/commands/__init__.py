"""One module a command, each with HELP, EXAMPLE, add_arguments(parser) and run(args)."""
