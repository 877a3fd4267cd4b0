<c><member><f><geom><Point/></geom><b><Point/></b></f></member></c>
