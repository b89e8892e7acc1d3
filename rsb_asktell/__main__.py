"""``python -m rsb_asktell`` is the ``rsb`` command."""

from rsb_asktell._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
