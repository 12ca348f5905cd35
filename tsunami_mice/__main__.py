from tsunami_mice.cli import main

main()
