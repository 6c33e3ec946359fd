# Functions that the scripts here share.

# Installs those of some Debian packages that are missing.
install_packages() {
    if ! dpkg --status "$@" > /dev/null 2>&1; then
        apt-get update -qq
        apt-get install -y -qq --no-install-recommends "$@" > /dev/null
    fi
}

# Succeeds if Rust's standard library for a target is there, or can be fetched.
has_target() {
    if rustup target list --installed | grep -qx "$1" || timeout 120 rustup target add "$1"; then
        return 0
    fi
    echo "skipped: no $1 target"
    return 1
}
