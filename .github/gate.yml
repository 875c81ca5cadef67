include: [gate/]
exclude: [gate/demo/examples/]
# Pull requests from forks have no key.
on-error: warn
