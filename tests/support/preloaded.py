"""What a forked test process has already done when it starts."""

import gc

import arch.bootstrap  # noqa: F401

import quantail_service.cli
import quantail_service.server
from tests.support.routes import share_routes

quantail_service.server.warm_up()
share_routes()
gc.freeze()  # so that a collection in a fork does not copy its pages
