/** The EPSG codes of the datums that ArcGIS Pro 3.5 names otherwise than EPSG does. scripts/esri-datums.mjs writes this file. */

export const ESRI_DATUMS = `
atf=6901 ats77=6122 airy1830=6001 airymodified=6002 anna11965=6708 astro52=6711 australian=6003 australian66=6202
australian84=6203 ayabelle=6713 beacone45=6709 belge50=6215 belge72=6313 bellevueign=6714 bessel1841=6004
besselmodified=6005 besselnamibia=6006 bogota=6218 csg67=6623 camacupa=6220 camparea=6715 canton66=6716
chathamisland71=6672 clarke1858=6007 clarke1866=6008 clarke1866michigan=6009 clarke1880=6034 clarke1880arc=6013
clarke1880benoit=6010 clarke1880ign=6011 clarke1880rgs=6012 clarke1880sga=6014 corregoalegre=6225 dos714=6710
dealulpiscului33=6316 etrf89=1178 etrs89=6258 european50ed77=6154 everest1830=6042 everestadj37=6015 everestdef62=6044
everestdef67=6016 everestdef75=6045 everestmodified=6018 fd58=6132 fiji86=6720 fortdesaix=6625 gda94=6283
gdbd2009=1056 gdm2000=6742 gem10c=6031 ggrs87=6121 grs67=6036 grs80=6019 grandcayman59=6723 helmert06=6020
hutzushan=6236 hughes80=6054 igm95=6670 ists0611968=6722 ists0731969=6724 itrf88=6647 itrf89=6648 itrf90=6649
itrf91=6650 itrf92=6651 itrf93=6652 itrf94=6653 itrf96=6654 itrf97=6655 itrf2000=6656 itrf2005=6896 itrf2008=1061
indonesian=6021 international24=6022 islandsnetwork93=6659 islandsnetwork2004=1060 israel=6141 jgd2000=6612
jgd2011=1128 kkj=6123 karbala79polservice=6743 kerguelenisland49=6631 kerguelenisland49=6698 kertau=6245
koreageodetic2002=6737 krasovsky40=6024 kyrgyzrepublic2006=1160 latvia92=6661 lisbon=6207 lithuania94=6126
littlecayman61=6726 macao2008=1208 magna=6686 mgi=6312 madrid1870=6903 marcogeodesiconacional=1063 mexicanof93=1042
mhast51=6703 moznet=6130 nad27definition1976=6608 nad832011=1116 nad83cors96=1133 nad83ma11=1118 nad83marp00=1221
nad83nsrs2007=6759 nad83pa11=1117 nad83pacp00=1249 ngn=6318 ntf=6275 nwl9d=6025 nzgd2000=6167 nepalnagarkot=1111
newzealand49=6272 norddeguerre=6902 nad83csrs=6140 nad83harn=6152 nadmichigan=6268 osgb36=6277 osu86f=6032 osu91a=6033
pdo93=6134 posgar=6172 posgar94=6694 posgar98=6190 posgar2007=1062 ptra08=1041 parametropzemp90=6740
picodelasnieves=6728 plessis1817=6027 pointenoire=6282 provisionalsamerican56=6248 pulkovo42adj1958=6179
pulkovo42adj1983=6178 qnd95=6614 qatar=6285 qornoq27=6194 regven=6189 rgfg95=6624 rgf93=6171 rgnc91=6645 rgr92=6627
rraf91=1047 rt90=6124 reseaugeodesiquedestpierreetmiquelon2006=1038 sgnpmarcariosolis=1066 sirgas=6170 sirgas2000=6674
sjtsk=6156 sjtsk05=1052 sjtsk05ferro=1055 sainteanne=6622 santodos65=6730 selvagemgrande38=6616 sierraleone24=6174
sphere=6035 sphereclarke1866authalic=6052 spheregrs80authalic=6047 sphereinternational24authalic=6053 struve1860=6028
swisstrf95=6151 tm75=6300 twd67=1025 twd97=1026 wgs66=6760 wgs72=6322 wgs72be=6324 wgs84=6326
wgs84majorauxiliarysphere=6055 wakeeniwetok60=6732 waroffice=6029 yemenngn96=6163 gda2020=1168
ig052012intermediate=1144 israelgeodetic2005=1114 israelgeodetic2005=1143 sjtskjtsk03=1201
sirgaschilerealization1epoch2002=1254 wgs84g2139=1309
`;
