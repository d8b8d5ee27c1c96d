"""The one table reader. Each kind of file names the roles that its columns may play, and gets those columns back.

    formats -> headings -> header -> table -> numbers, stamps
    cells      units       roles     columns  values

Nothing is guessed: what a file leaves open is an `InputError` that names the line, the cause and the fix.
"""
