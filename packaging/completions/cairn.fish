complete -c cairn -a '(cairn --complete (commandline -opc)[2..-1])'
