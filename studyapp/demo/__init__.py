"""A small study, start to finish, from generated footage and with a simulated panel."""
