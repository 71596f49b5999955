"""The command `pack`."""

import os
import shlex
from argparse import Namespace

import smtmdp
from smtmdp.cli.inputs import load_model
from smtmdp.cli.reply import Reply


def pack(args: Namespace) -> Reply:
    smtmdp.pack(load_model(args), args.certificate, args.output)
    command = shlex.join(["python3", "-I", "-S", os.path.join(args.output, "verify"), args.output])
    return Reply(f"wrote {args.output}; anyone can check it with\n  {command}")
