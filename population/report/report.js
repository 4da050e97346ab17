const viewer = new Viewer();
viewer.show(JSON.parse(byId("cells").textContent));
