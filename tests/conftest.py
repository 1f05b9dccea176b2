def pytest_configure(config):
    # The process that only hands tests out to workers would spend ten seconds on the imports.
    if hasattr(config, "workerinput") or not config.getoption("numprocesses"):
        config.pluginmanager.import_plugin("tests.support.fixtures")
