#!/usr/bin/env bash
# Installs this checkout as a service on Debian or Raspberry Pi OS, or upgrades it. See docs/field-setup.md.
set -euo pipefail
umask 022
export PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1

SOURCE=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
PACKAGES=(python3-venv libportaudio2 alsa-utils ca-certificates)
CURRENT=/opt/leqd/current
RELEASES=/opt/leqd/releases
SITE=/etc/leqd/site.toml
SECRETS=/etc/leqd/secrets.env

usage() {
  cat <<'END'
Usage: sudo deploy/install.sh [--wheels DIR | --save-wheels DIR]

Installs leqd as a service, or upgrades it and keeps its data, site file and secrets.

  --wheels DIR       Use no network: take Python and Debian packages from DIR.
  --save-wheels DIR  Only fill DIR for --wheels. Run it online, on the same release and kind of processor.
END
}

say() { printf '%s\n' "$*" >&2; }

refuse() {
  say "install.sh: $*"
  exit 2
}

read_arguments() {
  mode=online wheels=
  (($#)) || return 0
  case "$1" in
    -h | --help) usage && exit ;;
    --wheels) mode=offline ;;
    --save-wheels) mode=save ;;
    *) refuse "unknown argument '$1'; see --help" ;;
  esac
  [[ $# == 2 && $2 && $2 != -* ]] || refuse "$1 takes one folder, and no other option"
  wheels=$(realpath -m "$2")
  if [[ $mode == offline ]]; then
    [[ -f $wheels/made-for ]] || refuse "$2 was not filled by --save-wheels, or that did not finish"
    [[ $(<"$wheels/made-for") == "$(this_system)" ]] ||
      refuse "$2 was made for $(<"$wheels/made-for"), and this is $(this_system)"
  elif [[ -e $wheels && $(ls -A "$wheels") ]]; then
    refuse "$2 is not an empty folder; name a new one"
  fi
}

this_system() {
  echo "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release) $(dpkg --print-architecture)"
}

check_computer() {
  ((EUID == 0)) || refuse "run this with sudo"
  command -v apt-get >/dev/null || refuse "this is for Debian and Raspberry Pi OS, and there is no apt-get here"
  [[ $mode == save ]] || command -v systemctl >/dev/null || refuse "the service needs systemd, which is not installed"
  [[ $(getconf LONG_BIT) == 64 ]] || say "This system is 32-bit, for which some of the Python packages may not be built."
  exec 9>/run/leqd-install.lock
  flock --nonblock 9 || refuse "another install.sh is running"
}

has_systemd() { [[ -d /run/systemd/system ]]; }

as_daemon() { (cd / && setpriv --reuid leqd --regid leqd --init-groups env -i HOME=/var/cache/leqd "$@"); }

install_packages() {
  local package missing=() apt=(apt-get -qq -o DPkg::Lock::Timeout=300)
  for package in "${PACKAGES[@]}"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  if ((${#missing[@]})); then
    say "Installing ${missing[*]}."
    if [[ $mode == offline ]]; then
      # Through a link, since a source's path cannot hold a space.
      ln -s "$wheels/debs" "$scratch/debs"
      mkdir -p "$scratch/lists/partial"
      echo "deb [trusted=yes] file:$scratch/debs ./" >"$scratch/sources.list"
      apt+=(-o "Dir::Etc::SourceList=$scratch/sources.list" -o Dir::Etc::SourceParts=-)
      apt+=(-o "Dir::State::Lists=$scratch/lists" -o APT::Sandbox::User=root)
    fi
    "${apt[@]}" update
    "${apt[@]}" install -y --no-install-recommends --no-remove "${missing[@]}" >/dev/null
  fi
  python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    refuse "leqd needs Python 3.11, which comes with Debian 12 and later"
}

# Everything that the packages depend on, whatever this computer happens to have, as a small apt repository.
save_packages() {
  local deb
  mkdir -p "$wheels/debs/partial"
  touch "$scratch/nothing-installed"
  apt-get -qq update
  apt-get -qq install -y --download-only --no-install-recommends -o APT::Sandbox::User=root \
    -o "Dir::State::status=$scratch/nothing-installed" -o "Dir::Cache::archives=$wheels/debs" "${PACKAGES[@]}"
  rm -r "$wheels/debs/partial" "$wheels/debs/lock"
  for deb in "$wheels"/debs/*.deb; do
    dpkg-deb --field "$deb"
    printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "${deb##*/}" "$(stat -c %s "$deb")" "$(sha256sum <"$deb" | cut -c-64)"
  done >"$wheels/debs/Packages"
}

# What leqd needs to run, and hatchling to build it. leqd itself always comes from the checkout.
save_wheels() {
  say "Downloading the Python packages."
  "$1/bin/pip" download --quiet --only-binary :all: --constraint "$SOURCE/requirements.lock" \
    --dest "$wheels" "$SOURCE" hatchling
}

build_release() {
  mkdir -p "$RELEASES"
  release=$(mktemp -d "$RELEASES/$(date +%Y%m%d)-XXXX")
  chmod 755 "$release"
  python3 -m venv "$release"
  if [[ $mode == online ]]; then
    wheels=$scratch/wheels
    save_wheels "$release"
  fi
  say "Building $release."
  "$release/bin/pip" install --quiet --no-index --find-links "$wheels" \
    --constraint "$SOURCE/requirements.lock" "$SOURCE"
  # Kept with the release, so that going back to it brings back its own.
  install -m 644 "$SOURCE/systemd/leqd.service" "$SOURCE/deploy/udev/70-leqd.rules" "$release"
  install -m 755 "$SOURCE/deploy/leqd" "$release/leqd"
}

make_user_and_folders() {
  getent passwd leqd >/dev/null ||
    useradd --system --user-group --home-dir /var/cache/leqd --shell /usr/sbin/nologin leqd
  usermod --append --groups dialout,audio leqd
  install -d -m 750 -o leqd -g leqd /var/lib/leqd /var/cache/leqd
  install -d -m 755 /etc/leqd
}

write_settings() {
  if [[ ! -e $SITE ]]; then
    "$release/bin/leqd" init "$scratch/site.toml" 2>"$scratch/init.log" || { cat "$scratch/init.log" >&2 && false; }
    sed 's|^data_dir = .*|data_dir = "/var/lib/leqd"|' "$scratch/site.toml" >"$SITE"
  fi
  [[ -e $SECRETS ]] || echo "# Lines of NAME=value, for \${NAME} in site.toml." >"$SECRETS"
  chown root:leqd "$SITE" "$SECRETS"
  chmod 640 "$SITE" "$SECRETS"
}

# A running daemon may have outlived a mistake in its site file, which must be mended before an upgrade.
# This opens no store, which the new version might convert while the old one is using it.
try_release() {
  as_daemon "$release/bin/leqd" --help >/dev/null
  data_dir=$(
    as_daemon "$release/bin/python" - "$SITE" <<'END'
import pathlib, sys
import monitor.daemon.daemon, scipy.signal
from drivers.errors import InputError
from monitor.daemon.site_loading import load_to_run
try:
    site = load_to_run(pathlib.Path(sys.argv[1]))
except InputError as error:
    sys.exit(str(error))
print(site.site.data_dir)
END
  )
}

store_format() {
  as_daemon "$1/bin/python" -c 'from monitor.store.schema import MIGRATIONS; print(len(MIGRATIONS))'
}

# The old version could not open a store that the new one has converted.
copy_store_if_it_will_change() {
  [[ $previous && -e $data_dir/leqd.sqlite && $(store_format "$previous") != $(store_format "$release") ]] || return 0
  say "This version converts the store, so it is copied first. Nothing is measured meanwhile."
  systemctl stop leqd
  local copy=$data_dir/before-${release##*/}.sqlite
  as_daemon "$previous/bin/leqd" backup "$SITE" --output "$copy"
  store_copy=$copy
}

switch_to() {
  install -D -m 644 "$1/leqd.service" /etc/systemd/system/leqd.service
  install -D -m 644 "$1/70-leqd.rules" /etc/udev/rules.d/70-leqd.rules
  install -D -m 755 "$1/leqd" /usr/local/bin/leqd
  # The power may go at any moment: the release reaches the card before the link does, and that moves in one step.
  sync --file-system "$1"
  ln -sfn "$1" "$CURRENT.new"
  mv -T "$CURRENT.new" "$CURRENT"
  systemctl --quiet enable leqd
  sync --file-system "$1" /etc
}

# Type=notify, so the restart returns once the daemon is monitoring.
restart() {
  systemctl daemon-reload
  if systemctl --quiet is-active systemd-udevd; then
    udevadm control --reload
    udevadm trigger --subsystem-match=usb --subsystem-match=tty
  fi
  systemctl restart leqd
}

go_back() {
  if has_systemd; then
    journalctl --unit leqd --lines 15 --no-pager >&2
    systemctl stop leqd
  fi
  if [[ $store_copy ]]; then
    local file
    for file in "$data_dir"/leqd.sqlite{,-wal,-shm}; do
      [[ ! -e $file ]] || mv -T "$file" "$data_dir/failed-${release##*/}.${file##*.}"
    done
    mv -T "$store_copy" "$data_dir/leqd.sqlite"
  fi
  switch_to "$previous"
  ! has_systemd || restart
}

clean_up() {
  local status=$?
  set +e
  trap '' HUP INT TERM PIPE
  if ((status)) && [[ $stage == switching && $previous ]]; then
    if go_back; then stage=preparing; fi
  fi
  if ((status)) && [[ $stage == preparing ]]; then
    [[ ! $release || $release -ef $CURRENT ]] || rm -rf "$release"
    say "install.sh: failed, for the reason above.${previous:+ The earlier version stays in service.}"
  elif ((status)) && [[ $stage == switching ]]; then
    say "install.sh: leqd did not start, and NOTHING IS BEING MONITORED. See: journalctl -u leqd"
  fi
  rm -rf "$scratch"
}

remove_older_releases() {
  local each
  for each in "$RELEASES"/*; do
    [[ $each -ef $release || $each -ef $previous ]] || rm -rf "$each"
  done
}

save() {
  save_packages
  python3 -m venv "$scratch/venv"
  save_wheels "$scratch/venv"
  this_system >"$wheels/made-for"
  say "$wheels is ready for --wheels, on $(this_system)."
}

install_release() {
  [[ ! -e $CURRENT ]] || previous=$(realpath "$CURRENT")
  build_release
  make_user_and_folders
  write_settings
  try_release
  stage=switching
  if has_systemd; then copy_store_if_it_will_change; fi
  switch_to "$release"
  if has_systemd; then restart; fi
  stage=finished
  remove_older_releases
  local state="is running"
  has_systemd || state="is installed. systemd is not running here, so it starts at the next boot"
  say "$("$release/bin/leqd" --version) $state."
  [[ ! $store_copy ]] || say "Once you are content with it, delete $store_copy."
  say "Its site file is $SITE. Check the station with: sudo leqd doctor $SITE"
}

main() {
  read_arguments "$@"
  check_computer
  stage=preparing release='' previous='' store_copy=''
  # Not /tmp, which may be in memory.
  scratch=$(mktemp -d /var/tmp/leqd-install-XXXXXX)
  export TMPDIR=$scratch
  trap clean_up EXIT
  trap 'exit 1' HUP INT TERM PIPE
  install_packages
  if [[ $mode == save ]]; then save; else install_release; fi
}

main "$@"
