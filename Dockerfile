ARG BASE_IMAGE=python:3.13-slim
FROM ${BASE_IMAGE}

COPY pyproject.toml README.md LICENSE /tmp/gate/
COPY gate /tmp/gate/gate
# Compiling every module of the SDKs would take longer than compiling, at start, the few that a run imports.
RUN python -m pip install --no-cache-dir --no-compile --disable-pip-version-check --root-user-action=ignore /tmp/gate \
    && rm -r /tmp/gate

# No shell, which would drop INPUT_API-KEY; -I, so that no file of the checkout can be imported; no USER, because
# the runner's files and the Docker socket belong to root.
ENTRYPOINT ["python", "-I", "-u", "-m", "gate"]
CMD ["action"]
