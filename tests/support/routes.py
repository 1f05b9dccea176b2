"""The application's routes take a second to build, so a test process builds them once."""

from copy import copy
from functools import cache

from starlette.datastructures import State

from quantail_service import api

_built = cache(api.bare_app)


def _fresh_app():
    app = copy(_built())
    app.state, app.user_middleware = State(dict(app.state._state)), []
    return app


def share_routes():
    _built().openapi()  # which also builds what FastAPI leaves to the first request
    api.bare_app = _fresh_app
