from rtcolor.cli import main

main()
