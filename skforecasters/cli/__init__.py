"""The ``skforecasters`` command. Its options are public; this code is not."""
