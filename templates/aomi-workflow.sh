# shellcheck shell=bash
# Functions for bash scripts that use aomi. Source this file; it needs jq and changes no shell option.
#
#   AOMI_CMD    the program, with any words before its commands; by default "aomi"
#   USER_ADDR   the address to compose for; by default the wallet's
#
# A function prints aomi's JSON object, or ids one to a line, and returns aomi's exit code.
# Flags after its arguments go on to aomi.

_aomi() {
  local -a program=("${AOMI_CMD:-aomi}")
  command -v -- "${program[0]}" >/dev/null || IFS=$' \t' read -r -a program <<<"${program[0]}"
  "${program[@]}" "$@"
}

_aomi_usage() {
  printf 'aomi-workflow: %s\n' "$1" >&2
  return 2
}

# _aomi_pick FILTER COMMAND…: a pipe would lose aomi's exit code.
_aomi_pick() {
  local json
  json=$(_aomi --json "${@:2}") || return
  jq -r "$1" <<<"$json"
}

# With AOMI_SESSION set, later commands would look for the new ids in the old session.
_aomi_may_switch() {
  [[ -z ${AOMI_SESSION:-} ]] || _aomi_usage "unset AOMI_SESSION before you switch sessions"
}

# aomi_chat MESSAGE [FLAG…]
aomi_chat() {
  (($#)) || _aomi_usage "usage: aomi_chat MESSAGE [FLAG...]" || return
  printf %s "$1" | _aomi --json ${USER_ADDR:+"--public-key=$USER_ADDR"} chat - "${@:2}"
}

# aomi_chat_new MESSAGE [FLAG…]: the first message of a task.
aomi_chat_new() {
  (($#)) || _aomi_usage "usage: aomi_chat_new MESSAGE [FLAG...]" || return
  # Closed first, so that after a failure nothing goes on to sign the last task's leftovers.
  _aomi_may_switch && _aomi session close >/dev/null && aomi_chat "$@" --new-session
}

# aomi_pending [FLAG…]: the ids that wait to be signed.
aomi_pending() {
  _aomi_pick '.pending[].id' tx list "$@"
}

# aomi_pending_passing [FLAG…]: those whose last simulation passed. The guard may still refuse them.
aomi_pending_passing() {
  _aomi_pick '.pending[] | select(.lastSimulation.success).id' tx list "$@"
}

# aomi_simulate ID… [FLAG…]
aomi_simulate() {
  _aomi --json tx simulate "$@"
}

# aomi_sign ID… [FLAG…]: asks first, unless --yes. Without a terminal the answer comes from stdin.
aomi_sign() {
  local word answer='' asks=1 simulated=0
  local -a review=()
  for word; do
    case $word in
      --yes | -y) asks= ;;
      --no-wait) ;;
      *) review+=("$word") ;;
    esac
  done
  ((${#review[@]})) || _aomi_usage "usage: aomi_sign ID... [--yes] [FLAG...]" || return
  # On a terminal aomi asks by itself, and asks again if the outcome changes.
  if [[ $asks && ! -t 0 ]]; then
    _aomi tx simulate "${review[@]}" >&2 || simulated=$?
    # Ids that are signed already cannot be simulated (2), and signing them again only follows them up.
    ((simulated == 0 || simulated == 2)) || return "$simulated"
    printf 'Sign and send? [y/N] ' >&2
    IFS= read -r answer || true
    if [[ ! $answer =~ ^[Yy]([Ee][Ss])?$ ]]; then
      printf 'Nothing was signed.\n' >&2
      return 1
    fi
  fi
  _aomi --json tx sign "$@"
}

# aomi_run_pending [--yes] [FLAG…]: signs, as one batch, all pending requests whose last simulation did not fail.
# What an earlier run sent and did not see mined is waited for.
aomi_run_pending() {
  local word lines skip=''
  local -a ids=() flags=()
  for word; do
    case $skip$word in
      --yes | -y | --no-wait | --allow=* | --max-out=* | --min-in=* | --max-loss=* | --min-health=*) ;;
      --allow | --max-out | --min-in | --max-loss | --min-health) skip=' ' ;;
      ' '*) skip= ;;
      *) flags+=("$word") ;;
    esac
  done
  lines=$(_aomi_pick '(.signed[] | select(.status == "pending")), (.pending[] | select(.lastSimulation.success != false)) | .id' \
    tx list ${flags[@]+"${flags[@]}"}) || return
  if [[ -z $lines ]]; then
    lines=$(aomi_pending ${flags[@]+"${flags[@]}"}) || return
    if [[ $lines ]]; then
      printf 'All that is pending has failed a simulation. Reject it, or simulate it again.\n' >&2
      return 3
    fi
    printf 'Nothing to sign.\n' >&2
    printf '{"ok":true,"status":null}\n'
    return 0
  fi
  while IFS= read -r word; do ids+=("$word"); done <<<"$lines"
  aomi_sign "${ids[@]}" "$@"
}

# aomi_resume SESSION: its number, session-N or its UUID.
aomi_resume() {
  _aomi_may_switch && _aomi --json session resume "$@"
}

# aomi_resume_by_topic TEXT: the newest session whose topic holds TEXT, in any letter case.
aomi_resume_by_topic() {
  local json number
  [[ ${1:-} ]] || _aomi_usage "usage: aomi_resume_by_topic TEXT" || return
  json=$(_aomi --json session list) || return
  number=$(jq -r --arg text "$1" \
    '[.sessions[] | select(.topic // "" | ascii_downcase | contains($text | ascii_downcase)).number] | max // empty' <<<"$json")
  [[ $number ]] || _aomi_usage "no session has that in its topic" || return
  aomi_resume "$number"
}

# aomi_close: leaves the active session. It can be resumed.
aomi_close() {
  _aomi --json session close "$@"
}

# aomi_queue_once KEY MESSAGE [FLAG…]: queues in a session of its own, and only the first time for each KEY.
# It returns 1 if the agent replied without queueing.
aomi_queue_once() {
  local json
  (($# >= 2)) || _aomi_usage "usage: aomi_queue_once KEY MESSAGE [FLAG...]" || return
  json=$(aomi_chat "$2" --new-session --detach --idempotency-key="$1" "${@:3}") || return
  printf '%s\n' "$json"
  jq -e '.queued != []' <<<"$json" >/dev/null && return
  jq -r '"Nothing was queued: \(.reply)"' <<<"$json" >&2
  return 1
}

# aomi_sign_queued JSON [FLAG…]: aomi_sign for the requests in a chat's result, in their own session.
aomi_sign_queued() {
  local word
  local -a words=()
  (($#)) || _aomi_usage "usage: aomi_sign_queued JSON [--yes] [FLAG...]" || return
  while IFS= read -r word; do words+=("$word"); done < <(jq -r '.queued[].id, "--session=\(.session)"' <<<"$1")
  aomi_sign ${words[@]+"${words[@]}"} "${@:2}"
}
