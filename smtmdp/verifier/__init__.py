"""A second checker of smtmdp's certificates. It needs only the standard library, and was written from the docs alone.

Read it in this order. Each file names the page of the docs that it follows.

    the command   __main__, command, certificates, rules
    the input     model, syntax, fields, arithmetic, expressions
    the arena     progression, automata, monitors, query, product, copies, arena
    yes           graphs, tails, measures, tables, witnesses
    no            refutations
    the claim     proofs, claims

The other files run only for some queries.

    frontiers     frontiers, polytopes
    averages      frequencies
    step bounds   deadlines
    filters and nested operators   formulas (but for its method `arena`), lemmas, answers
"""
