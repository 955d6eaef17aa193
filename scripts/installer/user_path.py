"""`user_path.py add|remove FOLDER` changes this user's PATH. NSIS would cut a long one short."""

import sys
import winreg

action, folder = sys.argv[1:]
with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
    try:
        path, kind = winreg.QueryValueEx(key, "Path")
    except FileNotFoundError:
        path, kind = "", winreg.REG_EXPAND_SZ
    others = [entry for entry in path.split(";") if entry and entry.casefold() != folder.casefold()]
    winreg.SetValueEx(key, "Path", 0, kind, ";".join(others + [folder] * (action == "add")))
