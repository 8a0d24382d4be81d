from support.log_fixtures import corridor, run, triangle, write  # noqa: F401
