"""gunicorn reads this by itself when it is started in this folder."""

from epidash.web.gunicorn_settings import *  # noqa: F403
