#compdef cairn
local -a found
found=(${(f)"$(${~words[1]} --complete $words[2,CURRENT-1])"})
[[ $PREFIX == -* ]] || found=(${found:#-*})
compadd -a found || _files
