from quantail_service.cli import main

main()
