from hypercube_cli.app import main

main()
