<!DOCTYPE c [<!ENTITY e "<b><Point/></b>">]>
<c><member><f><geom><Point/></geom>&e;</f></member></c>
