"""A parser for which options may stand anywhere on the command line."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        hint = "put a query in single quotes; " if message.startswith("unrecognized") and "[" in message else ""
        self.exit(2, f"error: {message} ({hint}see {self.prog} --help)\n")


class CommandParser(_Parser):
    """One command's. Plain argparse would miss an optional argument that comes after an option."""

    def takes_value(self, word: str) -> bool:
        return word in self._option_string_actions and self._option_string_actions[word].nargs != 0

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, arguments, lists = self._separate(args)
        if lists and not arguments:  # In `--targets a b MODEL`, the list ends before the model.
            arguments.append(options.pop(lists[-1]))
        if any(word.startswith("-") for word in arguments):
            return super().parse_known_args([*options, "--", *arguments], namespace)
        return super().parse_known_args([*arguments, *options], namespace)

    def _separate(self, words: Sequence[str]) -> tuple[list[str], list[str], list[int]]:
        """The options with their values, the arguments, and where the options' lists have more than one value."""
        options: list[str] = []
        arguments: list[str] = []
        lists: list[int] = []
        option, values = None, 0
        for position, word in enumerate(words):
            if word == "--":
                return options, [*arguments, *words[position + 1 :]], lists
            if word.startswith("-") and self._parse_optional(word) is not None:
                option, values = self._option_string_actions.get(word), 0
            elif option is not None and option.nargs in ("+", "*"):
                lists += [len(options)] if values else []
                values += 1
            elif option is not None and option.nargs != 0:
                option = None
            else:
                arguments.append(word)
                continue
            options.append(word)
        return options, arguments, lists


class ProgramParser(_Parser):
    """The program's. Options before the command's name are the command's too."""

    def add_commands(self) -> "argparse._SubParsersAction[CommandParser]":
        self._commands = self.add_subparsers(
            dest="command", metavar="COMMAND", required=True, parser_class=CommandParser
        )
        return self._commands

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = list(sys.argv[1:] if args is None else args)
        commands = self._commands.choices
        for position, word in enumerate(words if words and words[0].startswith("-") else []):
            if word in commands and not any(command.takes_value(words[position - 1]) for command in commands.values()):
                words.insert(0, words.pop(position))
                break
        if "--version" in words:
            words.insert(0, "--version")
        return super().parse_known_args(words, namespace)
