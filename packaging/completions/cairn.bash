# shellcheck shell=bash
# Options are offered only after a hyphen, which leaves other words to the names of files.
_cairn() {
  local unwanted='-*'
  [[ $2 != -* ]] || unwanted=
  mapfile -t COMPREPLY < <(compgen -X "$unwanted" -W "$("${1/#\~/$HOME}" --complete "${COMP_WORDS[@]:1:COMP_CWORD-1}")" -- "$2")
}
complete -o default -F _cairn cairn
