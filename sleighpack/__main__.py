from sleighpack.cli.main import run

run()
