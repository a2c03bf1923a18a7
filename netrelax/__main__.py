from netrelax._cli.main import main

main()
