# Bash completion for seamtile. It asks the command's own --help, so it knows the flags of whichever version is run.

_seamtile() {
    local word=${COMP_WORDS[COMP_CWORD]} choices
    if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then
        choices="$("$1" --help 2>/dev/null | sed -nE 's/^  ([a-z]+) .*/\1/p') --help --version"
    elif [[ $word == -* ]]; then
        choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -nE 's/^  (-.,|   ) (--[a-z-]+).*/\2/p')
    elif [[ $3 == --method ]]; then
        choices="area weighted height douglas-peucker"
    else
        COMPREPLY=() # Bash then completes file names
        return
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _seamtile seamtile
