#!/usr/bin/env bash
# Runs a command beside a one-node SLURM that listens on the loopback address only:
#
#     bash tests/cluster/with_slurm.sh COMMAND...
#
# Installs Debian's slurm-wlm and munge if they are missing. All state is in a temporary folder.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
    echo "with_slurm.sh: $*" >&2
    exit 1
}

install_packages() (
    # Debian starts a package's services as it installs it, unless this script answers 101.
    policy=/usr/sbin/policy-rc.d
    answer=0
    [[ ! -x $policy ]] || $policy munge start || answer=$?
    if ((answer != 101)); then
        [[ ! -e $policy ]] || mv $policy $policy.kept
        trap 'rm $policy; [[ ! -e $policy.kept ]] || mv $policy.kept $policy' EXIT
        printf '#!/bin/sh\nexit 101\n' >$policy
        chmod +x $policy
    fi
    export DEBIAN_FRONTEND=noninteractive
    apt-get -qq update
    apt-get -qq install --no-install-recommends slurm-wlm munge >/dev/null
)

for program in munged mungekey slurmctld slurmd sbatch; do
    if ! command -v $program >/dev/null; then
        ((EUID == 0)) || fail "$program is missing: install slurm-wlm and munge, or run this as root"
        install_packages
    fi
done

# SLURM listens either everywhere or on the address of the host's name. Where that is not
# loopback, go on under a private host name.
if [[ $(getent ahostsv4 "$(hostname)") != 127.* ]]; then
    [[ $(hostname) != localhost ]] && unshare --uts true ||
        fail "$(hostname) is no loopback name, and only root can give the tests another"
    exec unshare --uts bash -c 'hostname localhost && exec bash "$@"' - "$0" "$@"
fi

# Should this be run on a real cluster, nothing below may reach it.
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
state=$(mktemp -d /tmp/heatsweep-slurm.XXXXXX)
chmod 755 "$state" # munge insists
export SLURM_CONF=$state/slurm.conf
daemons=()

within() { # SECONDS COMMAND...: wait until the command succeeds
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}
node_is_idle() { [[ $(sinfo --noheader --partition=main --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }

stop() {
    set +e
    if ((${#daemons[@]} == 3)); then
        scancel --user="$(id -un)" 2>/dev/null
        within 30 queue_is_empty
    fi
    for daemon in "${daemons[@]}"; do
        kill "$daemon" 2>/dev/null
        wait "$daemon"
    done
    rm -rf "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM

start() { # in a session of its own, so that after Ctrl-C it is still there to cancel the jobs
    setsid "$@" >"$state/$1.log" 2>&1 &
    daemons=($! "${daemons[@]}")
}

read -r controller_port node_port < <(python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in sockets))')

# The node claims more cores and memory than it may have, so that several jobs run at once.
host=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=heatsweep
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=10
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=$host Default=YES State=UP
PartitionName=closed Nodes=$host State=DOWN
CONF
mkdir "$state/controller" "$state/node"

mungekey --create --keyfile="$state/munge.key"
start munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed"
within 30 test -S "$state/munge.socket" || fail "munge did not start: $(cat "$state/munged.log")"
start slurmctld -D
start slurmd -D -N "$host"
within 60 node_is_idle || fail "SLURM did not start: $(tail -n 20 "$state"/*.log)"

HEATSWEEP_TEST_SLURM=$state "$@"
