"""The one table reader. Each kind of file names the roles that its columns may play, and gets those columns back.

    formats -> headings, layouts -> roles, header -> body, table -> numbers, timestamps, positions, depths
    cells      words and units      which column     rows           values

What a file leaves open is an `InputError` that names the line, the cause and the fix. A few bad rows are skipped, and
`Parsed` tells of them, and of what was taken for what.
"""
