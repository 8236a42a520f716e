// A Leaflet map over stp's ground, whose unit is the metre of Web Mercator or of a plane.
"use strict";

// A line comes as its first point, and then the step to each next one.
function fromSteps(steps, x = 0, y = 0) {
  const points = [];
  for (let at = 0; at < steps.length; at += 2) points.push([(x += steps[at]), (y += steps[at + 1])]);
  return points;
}

function baseMap(container, { geographic, scaled, bounds, roads, tiles }) {
  const toLatLng = ([x, y]) => (geographic ? L.Projection.SphericalMercator.unproject(L.point(x, y)) : L.latLng(y, x));
  const zooms = geographic ? { maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -20, maxZoom: 2 };
  const map = L.map(container, { ...zooms, preferCanvas: true, zoomSnap: 0.25, scrollWheelZoom: false });
  map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
  map.attributionControl.setPrefix("Leaflet");
  map.fitBounds(bounds.map(toLatLng), { padding: [45, 45], maxZoom: zooms.maxZoom - 3 });
  if (scaled) L.control.scale({ imperial: false }).addTo(map);
  if (geographic && (tiles || roads.some((kind) => kind.length))) {
    map.attributionControl.addAttribution("© OpenStreetMap contributors");
  }
  if (tiles && geographic) {
    L.tileLayer(tiles, { maxZoom: 19, opacity: 0.7 }).addTo(map);
  } else {
    const renderer = L.canvas({ pane: "tilePane" });
    const styles = [{ color: "#cdbf9f", weight: 2.5 }, { color: "#d9d6cd", weight: 1.2 }];
    for (const kind of [1, 0]) {
      const lines = roads[kind].map((steps) => fromSteps(steps).map(toLatLng));
      L.polyline(lines, { ...styles[kind], renderer, interactive: false }).addTo(map);
    }
  }
  return { map, toLatLng };
}

// Names as many places as there is room for, the first ones first.
function labelPlaces(map, places) {
  const layer = L.layerGroup().addTo(map);
  const named = places.filter((place) => place.name);
  function relabel() {
    layer.clearLayers();
    const view = map.getBounds();
    const taken = [];
    for (const place of named.filter((one) => view.contains(one.at)).slice(0, 400)) {
      const { x, y } = map.latLngToContainerPoint(place.at);
      const text = place.name.slice(0, 30);
      const reach = 20 + 7 * text.length;
      const isOnLeft = x + reach > map.getSize().x && x > reach; // since the map's edge would cut it off
      const box = L.bounds([x - (isOnLeft ? reach : 8), y - 10], [x + (isOnLeft ? 8 : reach), y + 10]);
      if (taken.length >= 45 || taken.some((other) => other.overlaps(box))) continue;
      taken.push(box);
      const className = isOnLeft ? "place-name on-left" : "place-name";
      const icon = L.divIcon({ html: element("span", text), className, iconSize: null, iconAnchor: [isOnLeft ? 14 : -14, 9] });
      L.marker(place.at, { icon, interactive: false, keyboard: false }).addTo(layer);
    }
  }
  map.on("moveend", relabel);
  relabel();
}
