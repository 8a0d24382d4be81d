from support.log_fixtures import run, triangle, write  # noqa: F401
