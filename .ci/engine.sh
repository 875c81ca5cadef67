# shellcheck shell=bash
# Gives the tests an engine and a Python image on a machine that has neither and reaches no image registry.

# Uses the engine that answers, or starts one that touches no network setting and stops when the script ends.
start_engine() {
    if docker info >/dev/null 2>&1; then return; fi
    if ! command -v dockerd >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends docker.io >/dev/null
    fi
    engine_home=$(mktemp -d --tmpdir gate-engine.XXXXXX)
    export DOCKER_HOST=unix://$engine_home/socket
    dockerd --host "$DOCKER_HOST" --bridge none --iptables=false --ip6tables=false --ip-masq=false --ip-forward=false \
        --data-root "$engine_home/data" --exec-root "$engine_home/run" --pidfile "$engine_home/pid" \
        >"$engine_home/log" 2>&1 &
    engine_process=$!
    trap stop_engine EXIT
    local deadline=$((SECONDS + 90))
    until docker info >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            cat "$engine_home/log" >&2
            return 1
        fi
        sleep 0.5
    done
}

stop_engine() {
    kill "$engine_process" 2>/dev/null || true
    wait "$engine_process" || true
    rm -rf --one-file-system "$engine_home" 2>/dev/null || true
}

# Imports an image that holds this machine's Python, its standard library, pip and the libraries that they load.
assemble_image() {
    local python=.venv/bin/python root program library
    root=$(mktemp -d)
    program=$(realpath "$python")
    library=$("$python" -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')
    {
        echo "$program"
        find "$library" \( -name site-packages -o -name test -o -name 'config-*' \) -prune -o ! -type d -print
        find "$program" "$library/lib-dynload" -type f -exec ldd {} + | grep -o '/[^ ]* (' | tr -d ' ('
    } | sort -u | tar --create --dereference --files-from - --ignore-failed-read 2>/dev/null | tar --extract -C "$root"
    mkdir -p "$root/usr/local/bin" "$root/tmp" "$root/etc"
    [[ -e $root/usr/local/bin/python3 ]] || ln -s "$program" "$root/usr/local/bin/python3"
    "$python" -m pip install --quiet --target "$root/opt/pip" pip
    chmod -R a+rX "$root"
    chmod 1777 "$root/tmp" # The scratch space that is mounted there takes this folder's mode.
    tar --create -C "$root" . | docker import --change 'ENV PATH=/usr/local/bin PYTHONPATH=/opt/pip' - "$1" >/dev/null
    rm -rf "$root"
}
