"""A small scenario folder, to change one file of."""

FILES = {
    "scenario.toml": "format = 1\n[travel]\nspeed_kmh = 30\n",
    "places.csv": "name,x_km,y_km\nA,0,0\nB,5.0,0\nMühle,10.5,0\n",
    "vehicles.csv": "id,start,end,seats,shift_start,shift_end\nv,A,,4,6:00,26:00\n",
    "requests.csv": "id,booked_at,origin,destination,earliest_pickup,latest_pickup\nr,7:00,A,Mühle,8:00,8:10:30\n",
}


def write_folder(folder, **changes):
    """Pass a file by its stem, as text or as bytes."""
    files = FILES | {f"{stem}.{'toml' if stem == 'scenario' else 'csv'}": text for stem, text in changes.items()}
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
