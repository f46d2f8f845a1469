"""Result folders, ParaView files, SWC and figures."""
