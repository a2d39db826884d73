# Bash completion for roomtail. Commands and flags are read from its help, so they are never stale.
_roomtail() {
    local program=${1/#\~/$HOME} word=$2 words
    if ((COMP_CWORD == 1)) || [[ $COMP_CWORD == 2 && ${COMP_WORDS[1]} == help ]]; then
        words="$("$program" --help 2>/dev/null | sed -n 's/^  \([a-z]*\) .*/\1/p')"
        ((COMP_CWORD == 2)) || words+=" help --help --version"
    elif [[ $word == -* ]]; then
        words="--help $("$program" help "${COMP_WORDS[1]}" 2>/dev/null |
            sed -n 's/^  \(--[a-z0-9-]*\).*/\1/p')"
    else
        return # file names
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _roomtail roomtail
