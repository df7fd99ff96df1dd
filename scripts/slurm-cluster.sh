#!/usr/bin/env bash
# Starts a one-node Slurm cluster, runs a command that can submit to it, and stops the cluster again.
# It has a network namespace, a MUNGE key and a folder of its own, and so shares nothing with any other cluster.
# Usage: scripts/slurm-cluster.sh COMMAND...      as root; `bash` gives a shell to try it in
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}

(($#)) || fail "name a command to run with the cluster, such as bash"
if [[ $1 != --inside ]]; then
    ((EUID == 0)) || fail "slurmd and the network namespace need root; use sudo"
    for program in munged slurmctld slurmd sbatch ip; do
        command -v "$program" >/dev/null || fail "$program is missing; run scripts/install-deps.sh slurm"
    done
    exec unshare --net -- "$BASH" "$0" --inside "$@"
fi
shift

home=$(mktemp -d)
chmod 755 "$home"
export SLURM_CONF=$home/slurm.conf
daemons=()

# within SECONDS COMMAND...: tries until the command succeeds.
within() {
    local end=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < end)) || return 1
        sleep 0.2
    done
}

node_is_idle() { [[ $(sinfo --noheader --partition=main --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }

stop() {
    # A job would outlive slurmd.
    if [[ -n ${started-} ]]; then
        squeue --noheader --format=%F | xargs --no-run-if-empty scancel || true
        within 20 queue_is_empty || true
    fi
    for daemon in "${daemons[@]}"; do
        kill "$daemon" 2>/dev/null || true
        wait "$daemon" || true
    done
    rm -rf "$home"
}
trap stop EXIT

# start NAME ARGUMENT...: daemons stop in the opposite order.
start() {
    setsid "$@" </dev/null >"$home/$1.log" 2>&1 &
    daemons=("$!" "${daemons[@]}")
}

# Slurm resolves no address, not even a numeric one, unless there is one besides 127.0.0.1.
ip link set lo up
ip address add 127.0.0.2/8 dev lo

# Arrays are tiny here, so that a small sweep meets the limit.
cat >"$SLURM_CONF" <<EOF
ClusterName=tandem
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=4
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=node Default=YES
PartitionName=short Nodes=node
PartitionName=closed Nodes=node State=DOWN
EOF
mkdir "$home/state" "$home/spool"
mungekey --create --keyfile="$home/munge.key"
start munged --foreground --key-file="$home/munge.key" --socket="$home/munge.socket" \
    --pid-file="$home/munged.pid" --seed-file="$home/munged.seed"
if within 10 test -S "$home/munge.socket"; then
    start slurmctld -D
    start slurmd -D -N node
    within 30 node_is_idle && started=yes
fi
if [[ -z ${started-} ]]; then
    tail -n 20 "$home"/*.log >&2
    fail "the cluster did not start"
fi
"$@"
